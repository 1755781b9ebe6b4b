# A Node HTTP server echoes to curl, and to fetch in another Node.
set -e
seq 200000 >numbers
node -e '
  http.createServer((request, response) => request.pipe(response)).listen(3000, () => fs.writeFileSync("ready", ""));
' &
until [ -e ready ]; do kill -0 $!; sleep 0.05; done
curl -sS --data-binary @numbers 127.0.0.1:3000 | cmp - numbers && echo intact
node -e '
  const echo = async (body) => (await (await fetch("http://localhost:3000", { method: "POST", body })).text()) === body;
  Promise.all(["a", "b", "c"].map((letter) => echo(letter.repeat(1e4)))).then((results) => console.log(results.join()));
'
kill $!
