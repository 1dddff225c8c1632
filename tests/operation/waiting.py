"""Talking to processes and servers that the tests have started."""

import json
import subprocess
import sys
import time
import urllib.error
import urllib.request


def python(environment, *arguments, cwd=None):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], env=environment, cwd=cwd, capture_output=True, text=True, timeout=400
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def ask(api, path, body=None):
    request = urllib.request.Request(
        f"{api}/{path}", json.dumps(body or {}).encode(), {"Content-Type": "application/json"}
    )

    def answered():
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
                return [json.load(response)]
        except urllib.error.HTTPError as error:
            with error:
                if error.code != 503:  # its database is busy; Prefect's own client tries again too
                    raise
            return None

    return eventually(answered)[0]


def eventually(condition):
    deadline_s = time.monotonic() + 240
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "it did not happen"
        time.sleep(0.2)
    return found
