"""Run a worker in a process of its own, with capped memory and time."""

import json
import os
import resource
import subprocess

MOST_BYTES = 12 * 2**30


def in_own_process(python, module, job, seconds, threads=None):
    """The job and the worker's last line travel as JSON. None if it fails."""
    settings = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), threads)
    try:
        output = subprocess.run(
            [python, "-m", module, json.dumps(job)],
            capture_output=True,
            check=True,
            timeout=seconds,
            env=os.environ | (settings if threads else {}),
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES)),
        )
    except subprocess.SubprocessError:
        return None
    return json.loads(output.stdout.splitlines()[-1])
