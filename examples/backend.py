"""A whole backend that sells one level through Paddle. docs/integrate.md explains it, and says how to run it."""

import base64
import hmac
import json
import os
import re
import sys
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def setting(name):
    return os.environ.get(name) or sys.exit(f"Set {name}")


URL, KEY = setting("URL").rstrip("/"), setting("KEY")
SIGNING_KEY = base64.b64decode(setting("SIGNING_SECRET").removeprefix("whsec_"))
PADDLE_SECRET = setting("PADDLE_SECRET").encode()
VALIDATE_PADDLE = "/api/v2/server-side-api/purchase/paddle/token/validate/"

# These stand for a table in your database, and a conditional write to it.
access_by_user = {}
access_lock = threading.Lock()


def call_gateway(path, body=None, headers=None):
    """Gives the status and the JSON of any answer, because a 4xx can carry a purchase too."""
    headers = {"Authorization": f"Api-Key {KEY}", "Content-Type": "application/json", **(headers or {})}
    request = urllib.request.Request(URL + path, body and json.dumps(body).encode(), headers)
    try:
        response = urllib.request.urlopen(request, timeout=30)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        text = response.read()
        return response.status, json.loads(text) if text.startswith(b"{") else {}


def send_purchase(user, token):
    """It is safe to repeat. If it raises, the gateway may not have the purchase, so it must be called again."""
    request = {"customer_user_id": user, "paddle_token": token}
    status, answer = call_gateway(VALIDATE_PADDLE, request, {"Provisional-Access": "premium"})
    if "purchase" in answer:
        return answer["purchase"]["outcome"]
    # The token is malformed or another user's, and repeating will not help.
    if status in (400, 409):
        return "refused"
    raise RuntimeError(f"the gateway answered {status}")


MESSAGES = {
    "confirmed": "Thank you. Premium is yours.",
    "confirming": "Thank you. We are confirming your payment, and you need not pay again.",
    "refused": "We could not confirm this payment. If you were charged, do not pay again, but contact support.",
}


def check_out(user, body):
    outcome = send_purchase(user, json.loads(body).get("token"))
    return 200, {"outcome": outcome, "message": MESSAGES[outcome]}


def is_from_paddle(header, body):
    """A repeat does no harm, so its age is not checked. https://developer.paddle.com/webhooks/signature-verification"""
    timestamp = "".join(re.findall(r"ts=(\d+)", header))
    expected = hmac.digest(PADDLE_SECRET, f"{timestamp}:".encode() + body, "sha256").hex()
    return any(hmac.compare_digest(each, expected) for each in re.findall(r"h1=([0-9a-f]{64})", header))


def hear_from_paddle(headers, body):
    """Reaches a buyer who has closed the tab. Paddle sends it again until it gets a 200."""
    if not is_from_paddle(headers.get("Paddle-Signature", ""), body):
        return 401, None
    event = json.loads(body)
    user = (event["data"].get("custom_data") or {}).get("customer_user_id")
    if event["event_type"] != "transaction.completed":
        return 200, None
    if not user or send_purchase(user, event["data"]["id"]) == "refused":
        print(f"Paid, but gave no access: Paddle's event {event['event_id']}", file=sys.stderr)
    return 200, None


def show_premium_page(user):
    status, answer = call_gateway(f"/v1/users/{urllib.parse.quote(user, safe='')}/access/premium")
    # If the gateway cannot tell, the user is asked to try again. They never see the paywall for that.
    if status != 200:
        raise RuntimeError(f"the gateway answered {status}")
    return (200, {"page": "premium"}) if answer["data"]["active"] else (402, {"page": "paywall"})


def is_from_gateway(headers, body):
    timestamp = headers.get("webhook-timestamp", "")
    if not timestamp.isdecimal() or abs(time.time() - int(timestamp)) > 300:
        return False
    signed = f"{headers.get('webhook-id')}.{timestamp}.".encode() + body
    expected = b"v1," + base64.b64encode(hmac.digest(SIGNING_KEY, signed, "sha256"))
    signatures = headers.get("webhook-signature", "").encode().split()
    return any(hmac.compare_digest(each, expected) for each in signatures)


def hear_from_gateway(headers, body):
    if not is_from_gateway(headers, body):
        return 401, None
    event = json.loads(body)
    if event["type"] == "access.changed":
        # Events can arrive twice and in any order, so only a higher sequence counts.
        with access_lock:
            if event["sequence"] > access_by_user.get(event["customer_user_id"], {}).get("sequence", 0):
                access_by_user[event["customer_user_id"]] = event
    return 204, None


def show_account(user):
    levels = access_by_user.get(user, {}).get("levels", [])
    return 200, {"levels": [level["access_level_id"] for level in levels if level["active"]]}


def route(path, headers, body):
    if path == "/paddle":
        return hear_from_paddle(headers, body)
    if path == "/events":
        return hear_from_gateway(headers, body)

    # This header stands for your own sign-in. Never let a customer choose their user id.
    user = headers.get("X-User")
    if not user:
        return 401, None
    if path == "/checkout":
        return check_out(user, body)
    if path == "/premium":
        return show_premium_page(user)
    return show_account(user) if path == "/account" else (404, None)


class Handler(BaseHTTPRequestHandler):
    def answer(self):
        try:
            status, body = route(self.path, self.headers, self.rfile.read(int(self.headers.get("Content-Length", 0))))
        except json.JSONDecodeError:
            status, body = 400, None
        except Exception as error:
            print(repr(error), file=sys.stderr)
            status, body = 503, {"message": "We cannot do that just now. Please try again shortly."}
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode() if body else b"")

    do_GET = do_POST = answer


port = int(os.environ.get("PORT", 3000))
server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
print(f"Listening on http://127.0.0.1:{port}", flush=True)
server.serve_forever()
