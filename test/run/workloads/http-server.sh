# Python's http.server serves curl.
set -e
seq 200000 >numbers
python3 -u -m http.server 8000 >log 2>&1 &
until grep -q Serving log 2>/dev/null; do kill -0 $!; sleep 0.05; done
curl -sS 127.0.0.1:8000/numbers | cmp - numbers && echo intact
curl -sS -o /dev/null -w '%{http_code}\n' 127.0.0.1:8000/missing
kill $!
