# nginx with two workers serves curl: by sendfile, through its own proxy over AF_UNIX, and after a reload.
set -e
mkdir site
seq 200000 >site/numbers
cat >nginx.conf <<END
user root;
worker_processes 2;
pid nginx.pid;
events {}
http {
  access_log off;
  sendfile on;
  tcp_nopush on;
  client_body_temp_path temp;
  proxy_temp_path temp;
  fastcgi_temp_path temp;
  uwsgi_temp_path temp;
  scgi_temp_path temp;
  server {
    listen 127.0.0.1:8080;
    listen [::1]:8080;
    listen unix:$PWD/nginx.sock;
    root site;
    location /proxied/ { proxy_pass http://unix:$PWD/nginx.sock:/; }
  }
}
END
nginx -p "$PWD" -c nginx.conf -e stderr -g 'daemon off;' &
until [ -s nginx.pid ]; do kill -0 $!; sleep 0.05; done
for url in 127.0.0.1:8080/numbers '[::1]:8080/numbers' 127.0.0.1:8080/proxied/numbers; do
  curl -sS "$url" | cmp - site/numbers && echo intact
done
curl -sS --no-progress-meter --parallel -o /dev/null -w '%{http_code}\n' '127.0.0.1:8080/numbers?[1-20]' | uniq -c
echo "workers: $(wc -w </proc/$!/task/$!/children)"
kill -HUP $!
curl -sS --retry 3 --retry-all-errors -o /dev/null -w '%{http_code}\n' 127.0.0.1:8080/numbers
kill -QUIT $!
wait $!
