"""The status page behind nginx, configured as the manual says."""

import http.client
import json
import ssl

from support import ROOT, Lab, certify, listens, until

READ, CONTROL = "only-for-reading-this", "this-one-may-control"
PAUSE = json.dumps({"name": "SW", "action": "pause", "seconds": 3600, "by": "reception"})


def start_nginx(lab: Lab) -> None:
    server = (ROOT / "docs/operation.md").read_text().split("```nginx")[1].split("```")[0]
    folders = "".join(f"{kind}_temp_path temp;\n" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    process = "daemon off; master_process off; pid nginx.pid; events {}"
    lab.write("nginx.conf", f"{process}\nhttp {{ access_log off;\n{folders}{server} }}")
    certify(lab, "bms", "bms.example")
    lab.start("nginx", "-p", lab.folder, "-c", "nginx.conf", "-e", "stderr")
    until(lambda: listens(8443))


def ask(client: str, token: str, path: str, body: str | None = None, origin: str = "https://bms.example:8443") -> int:
    context = ssl.create_default_context()
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    connection = http.client.HTTPSConnection("127.0.0.1", 8443, context=context, source_address=(client, 0))
    headers = {
        "Host": "bms.example:8443",
        "Origin": origin,
        "Authorization": f"Bearer {token}",
        "Content-Type": "application/json",
        "X-Forwarded-For": "192.0.2.99",
    }
    connection.request("POST" if body else "GET", f"/hushvent{path}", body, headers)
    return connection.getresponse().status


def test_each_client_of_the_proxy_reads_and_commands_as_itself(lab: Lab) -> None:
    lab.write("control", CONTROL)
    lab.write("read", READ)
    lab.rig()
    site = lab.wall_clock_site().replace("[control]", '[control]\nsolver = "site"')
    lab.gateway(site + '[status]\ntoken_file = "read"\ncontrol_token_file = "control"\nhosts = ["bms.example"]\n')
    start_nginx(lab)
    until(lambda: ask("192.0.2.1", READ, "/") == 200)

    assert ask("192.0.2.1", "none", "/status") == 401
    assert [ask("192.0.2.1", "an-old-token", "/overrides", PAUSE) for _ in range(6)] == [403] * 5 + [429]
    assert ask("192.0.2.2", CONTROL, "/overrides", PAUSE, "https://other.example") == 403
    assert ask("192.0.2.2", CONTROL, "/overrides", PAUSE) == 200
    assert [each["by"] for each in lab.json("overrides -c gateway.toml")] == ["reception at 192.0.2.2"]
