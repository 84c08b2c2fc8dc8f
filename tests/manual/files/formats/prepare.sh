. ./stan.sh results
