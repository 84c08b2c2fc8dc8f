# Usage: . ./stan.sh FOLDER. Makes the files of a finished Stan job that has converged.
mkdir -p "$1"
mcmctop run stan.bug --seed 1 --headless --out stan.json
mcmctop export stan.json --format stan --out "$1/output"
