# Prints the requests a second that redis-benchmark gets from its server.
redis-server --bind 127.0.0.1 --port 6379 --save '' >/dev/null &
until redis-cli set key:__rand_int__ abc >/dev/null 2>&1; do sleep 0.05; done
redis-benchmark -t get -c 10 -n 30000 --csv | sed -n 's/^"GET","\([0-9.]*\)".*/\1/p'
redis-cli shutdown nosave
