# A second-price auction. Reads a line of bids in cents, and answers with the winner and her price.
# With the argument "faulty", it forgets a runner-up who comes after the winner.
version=$1
while read -r line; do
    winner=0 best=-1 price=0 bidder=0
    for bid in $line; do
        if [ "$bid" -gt "$best" ]; then
            [ "$best" -gt "$price" ] && price=$best
            winner=$bidder best=$bid
        elif [ "$version" != faulty ] && [ "$bid" -gt "$price" ]; then
            price=$bid
        fi
        bidder=$((bidder + 1))
    done
    echo "$winner $price"
done
