import json
import logging
import os
from urllib.parse import quote

from flask import Flask, request
from werkzeug.serving import make_server

app = Flask(__name__)
app.url_map.strict_slashes = False


def answer(name=None):
    body = request.get_json() if request.is_json else request.form.to_dict()
    seen = {"handler": request.endpoint, "name": name, "query": request.args.to_dict(), "body": body}
    return "", {"x-seen": quote(json.dumps(seen))}


for handler, (verb, pattern) in json.loads(os.environ["ROUTES"]).items():
    app.add_url_rule(pattern.replace(":name", "<name>"), handler, answer, methods=[verb])

logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, app)
print(f"http://127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
