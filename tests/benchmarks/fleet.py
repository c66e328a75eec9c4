"""1,000 sites on two workers through Mosquitto: once undisturbed, and once with a worker killed."""

import json
import subprocess
import time

from harness import bench, memory_mb, metric

PORTS = (8471, 8472)
CACHE_MB = 450
SERVED = 'hushvent_worker_requests_total{outcome="served"}'


def totals() -> list[float]:
    names = (SERVED, "hushvent_worker_cpu_seconds_total", "hushvent_worker_models_loaded_total")
    return [sum(metric(port, name) for port in PORTS) for name in names]


def main() -> None:
    with bench() as running:
        (bare,), _, _ = running.measure("bench --scheme tfhe")
        print(f"a bare product: {1e3 * bare['product_cpu_seconds']:.3f} ms")
        running.broker()
        workers = [running.worker(port, f"worker.cache_mb = {CACHE_MB}") for port in PORTS]
        for kill in (False, True):
            start = totals()[0]
            load = running.start(
                "load --config 8471.toml --sites 1000 --steps 28 --every 2 --json", output=subprocess.PIPE
            )
            # By then nearly every model is in both caches.
            while (warm := totals())[0] < start + 18_000:
                time.sleep(0.2)
            if kill:
                workers[0].kill()
            print("one worker killed:" if kill else "undisturbed:", json.loads(load.communicate()[0]))
            if not kill:
                served, cpu, models = (end - begin for begin, end in zip(warm, totals(), strict=True))
                print(f"a warm request: {1e3 * cpu / served:.3f} ms ({served:.0f} requests, {models:.0f} loads)")
        cache = metric(PORTS[1], "hushvent_worker_cache_bytes") / 2**20
        print(
            f"the survivor: {cache:.0f} of {CACHE_MB} MB of cache, {memory_mb(workers[1], 'VmHWM'):.0f} MB at its peak"
        )


if __name__ == "__main__":
    main()
