# The output of two runs of MrBayes and two of BEAST, of 200 rows each.
rows() {
    awk -v seed="$1" -v line="$2" 'BEGIN { srand(seed); for (i = 0; i < 200; i++) printf line, 100 * i, rand() }'
}
for run in 1 2; do
    { printf 'Sample\tposterior\n'; rows $run '%d\t%f\n'; } > hky.$run.log
    { printf '[ID: 1234]\nGen\tLnL\n'; rows $run '%d\t%f\n'; } > primates.nex.run$run.p
    { printf '#NEXUS\nbegin trees;\n'; rows $run 'tree gen.%d = [&U] ((A,B):%f,C,D);\n'; } > primates.nex.run$run.t
done
