"""`python -m tests.soak [MINUTES]`: an hour on a JACK dummy device, with an idle scsynth as the control."""

import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from tests.soak.performance import SR, perform, witnesses
from tests.soak.script import EFFECTS
from tests.support.live import free_port, jack_environment, read_until, running

PERIOD = 256


def report(outcome, recording, log):
    last, (seconds, clicks, wrong, breaks) = outcome.accounts[-1], witnesses(recording)
    times = np.repeat([(int(each) + 1) / 100 for each in last["times"]], list(last["times"].values()))
    late = Counter(line.split("client = ")[1].split()[0] for line in log if "XRun: client = " in line)
    driver = sum("JackTimedDriver::Process XRun" in line for line in log)
    memory, budget = outcome.megabytes, 1000 * PERIOD / SR
    rows = {
        "length, edits, notes": f"{seconds / 60:.0f} min, {outcome.edits:,}, {last['notes']:,}",
        "exit status; voices left over": f"{outcome.status}; {max(last['voices'] - 1, last['engine'] - 1 - EFFECTS)}",
        "pattern steps missed or doubled": f"{wrong} of {clicks:,}",
        "breaks in the recording": breaks,
        "callback: median, 99.9th percentile, worst": "{:.2f}, {:.2f}, {:.2f} ms".format(
            *np.percentile(times, [50, 99.9, 100])
        ),
        f"callbacks over the {budget:.1f} ms period": f"{np.count_nonzero(times > budget)} of {len(times):,}",
        "late JACK cycles: ours, scsynth's, its own": f"{late['PortAudio']}, {late['SuperCollider']}, {driver}",
        "memory at each sixth of the run": ", ".join(f"{memory[len(memory) * n // 6 - 1]:.0f}" for n in range(1, 7))
        + " MB",
    }
    print("| | |\n|---|---|", *(f"| {name} | {value} |" for name, value in rows.items()), sep="\n")
    print("\nMB each minute:", *(f"{each:.0f}" for each in memory))
    print("\nWhat it said most:")
    for line, count in Counter(
        "".join(filter(lambda sign: not sign.isdigit(), each)) for each in outcome.said if ": kept" not in each
    ).most_common(40):
        print(count, line[:150].rstrip())


def main(minutes):
    environment, patience = jack_environment() | {"JACK_DEFAULT_SERVER": "livesynth-soak"}, minutes * 60 + 200
    daemon = ["jackd", "-n", "livesynth-soak", "-d", "dummy", "-r", str(SR), "-p", str(PERIOD), "-P", "6"]
    control = ["scsynth", "-u", str(free_port()), "-B", "127.0.0.1", "-R", "0", "-D", "0"]
    with tempfile.TemporaryDirectory() as name, (Path(name) / "log").open("w+") as log:
        environment["XDG_STATE_HOME"] = name
        with running(daemon, env=environment, stdout=log, patience=patience):
            subprocess.run(["jack_wait", "-w", "-t", "10"], env=environment, check=True, capture_output=True)
            with running(control, env=environment, stdin=subprocess.DEVNULL, patience=patience) as scsynth:
                read_until(scsynth, "server ready")
                outcome = perform(Path(name), minutes * 60, 3, environment)
        report(outcome, Path(name) / "take.flac", (Path(name) / "log").read_text().splitlines())


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 60)
