"""Workers, a console and their sites on three nodes of RMQTT behind HAProxy. One node is killed.

It needs Debian's haproxy, and tests/benchmarks/build-rmqtt first. The argument is how long a node waits for another.
"""

import json
import math
import re
import socket
import subprocess
import sys
import time
from collections import defaultdict
from itertools import pairwise

from harness import BINARY, CONSOLE_PORT, Bench, bench, get, metric, rig_config
from simulated_site import connected_client

RMQTTD = BINARY.parents[1] / "rmqtt/target/release/rmqttd"
NODES = (1, 2, 3)
KILLED = 1
PEER_TIMEOUT = sys.argv[1] if len(sys.argv) > 1 else "1s"
GATEWAYS = 30
STEP_S = 2
WATCHED_S = 90
SOLVING = f"--sites 150 --step {STEP_S}s --every 2 --steps 55 --scheme ckks-compact"
PLUGINS = ["rmqtt-retainer", "rmqtt-shared-subscription", "rmqtt-cluster-broadcast"]
# When each site's digests came.
Arrivals = dict[str, set[float]]


def wait_for_port(port: int) -> None:
    while True:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)


def start_cluster(running: Bench) -> dict[int, subprocess.Popen[bytes]]:
    peers = [f"{node}@127.0.0.1:{5360 + node}" for node in NODES]
    running.write(
        "rmqtt-cluster-broadcast.toml", f'node_grpc_addrs = {peers}\nnode_grpc_client_timeout = "{PEER_TIMEOUT}"'
    )
    for plugin in ("acl", "retainer", "shared-subscription"):
        running.write(f"rmqtt-{plugin}.toml", "")
    nodes = {}
    for node in NODES:
        settings = [
            f"node.id = {node}",
            "node.busy.check_enable = false",
            f'rpc.server_addr = "127.0.0.1:{5360 + node}"',
            f'listener.tcp.external.addr = "127.0.0.1:{1900 + node}"',
            "listener.tcp.external.nodelay = true",
            'log.to = "off"',
            'plugins.dir = "./"',
            f"plugins.default_startups = {PLUGINS}",
        ]
        running.write(f"node-{node}.toml", "\n".join(settings))
        nodes[node] = running.start(f"-f node-{node}.toml", RMQTTD)
    for node in NODES:
        wait_for_port(1900 + node)

    lines = ["mode tcp", "option redispatch 1", "timeout connect 1s", "timeout client 1m", "timeout server 1m"]
    defaults = "defaults\n" + "".join(f" {line}\n" for line in lines)
    servers = "".join(f" server n{node} 127.0.0.1:{1900 + node} check inter 1s\n" for node in NODES)
    # The console has a port of its own, so that it is the first to connect there, and lands on the node that is killed.
    listeners = [f"listen p{port}\n bind 127.0.0.1:{port}\n balance roundrobin\n{servers}" for port in (1883, 1884)]
    running.write("haproxy.cfg", defaults + "".join(listeners))
    running.start("-f haproxy.cfg", "haproxy")
    time.sleep(2)
    return nodes


def start_gateways(running: Bench) -> None:
    """They all watch one rig in shadow mode."""
    running.start("hil")
    settings = re.sub(r"(?s)\[clock\].*?\n\n", "", rig_config())
    settings += f'[control]\nstep = "{STEP_S}s"\nmode = "shadow"\nsolver = "site"\n[status]\nlisten = "off"\n'
    for number in range(GATEWAYS):
        name = f"site-{number}"
        running.fleet(f"enroll {name} --output {name}.key")
        own = settings.replace('id = "rig"', f'id = "{name}"\nstate_dir = "{name}"')
        running.write(f"{name}.toml", f'{own}[fleet]\nkey_file = "{name}.key"\n')
        running.start(f"gateway --config {name}.toml")


def longest_gap_s(arrivals: Arrivals) -> float:
    gaps_s = [later - earlier for times in arrivals.values() for earlier, later in pairwise(sorted(times))]
    return max(gaps_s, default=math.inf)


def watch_console(seconds: float) -> None:
    arrivals: Arrivals = defaultdict(set)
    silent = set()
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        sites = json.loads(get(CONSOLE_PORT, "/status"))
        for site in sites:
            arrivals[site["id"]].add(site["heard_ms"] / 1e3)
            if site["standing"] == "silent":
                silent.add(site["id"])
        time.sleep(0.25)
    online = sum(site["online"] for site in sites)
    print(f"the console: longest gap {longest_gap_s(arrivals):.0f} s, {len(silent)} silent, {online} online at the end")


def overhear() -> Arrivals:
    """Paho, on a node that survives, shows what the broker itself loses or delays."""
    arrivals: Arrivals = defaultdict(set)
    client = connected_client(1900 + NODES[-1])
    client.on_message = lambda _client, _data, message: arrivals[message.topic].add(time.time())
    client.subscribe("hushvent/v1/+/digest")
    return arrivals


def main() -> None:
    with bench() as running:
        nodes = start_cluster(running)
        running.write("fleet.toml", 'console.state_dir = "console"\nmqtt.url = "mqtt://127.0.0.1:1884"\n')
        running.start("fleet serve --config fleet.toml")
        for port in (8473, 8474, 8475):
            running.worker(port)
        start_gateways(running)
        while metric(CONSOLE_PORT, "hushvent_fleet_site_online") < GATEWAYS:
            time.sleep(0.5)

        for is_killed in (False, True):
            print(f"with node {KILLED} killed:" if is_killed else "undisturbed:")
            load = running.start(f"load --config 8473.toml {SOLVING} --json", output=subprocess.PIPE)
            time.sleep(20 - STEP_S)
            overheard = overhear()
            time.sleep(STEP_S)
            if is_killed:
                nodes[KILLED].kill()
            running.fleet(f"shed --note {is_killed}")
            watch_console(WATCHED_S)
            count = f"{sum(map(len, overheard.values()))} of {GATEWAYS * (WATCHED_S // STEP_S + 1)} digests"
            print(f"Paho: {count}, longest gap {longest_gap_s(overheard):.0f} s")
            command = json.loads(running.fleet("commands --json"))[0]
            print(f"a command given at that moment: {command['done']} of {GATEWAYS} acknowledged")
            print("solves:", json.loads(load.communicate()[0]))


if __name__ == "__main__":
    main()
