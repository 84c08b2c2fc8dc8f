. ./stan.sh results
cp results/* .
# A header, then 200 rows of numbers.
table() {
    printf '%s\n' "$1"
    awk -v seed="$2" 'BEGIN { srand(seed); for (i = 0; i < 200; i++) print 100 * i "\t" rand() "\t" rand() "\t" rand() }'
}
for run in 1 2; do
    table $'Sample\tposterior\thky.kappa\ttree.height' $run > hky.$run.log
    table $'[ID: 1234]\nGen\tLnL\tpi(C)\tpi(G)' $run > primates.nex.run$run.p
done
