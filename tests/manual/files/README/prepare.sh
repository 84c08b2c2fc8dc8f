. ./stan.sh output
