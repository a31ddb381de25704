"""Optimize an external program that sometimes crashes or hangs, with four copies running at once.

Every evaluation goes to reactor.csv as it ends. Interrupt the script and start it again, and it
goes on from there. `meta-adapters show reactor.csv` draws the run, also while it is under way.
"""

import math
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import meta_adapters

# A stand-in for your simulator. It takes three numbers as arguments, and prints a cost last.
SIMULATOR = """
import math, sys, time
temperature, pressure, minutes = map(float, sys.argv[1:])
if temperature * pressure > 3600:
    sys.exit("the solver diverged")
if minutes > 45:
    time.sleep(3600)
rate = pressure * math.exp(12 - 6000 / temperature)
product = (1 - math.exp(-rate * minutes)) * math.exp(-minutes * math.exp(16 - 9000 / temperature))
print("converged")
print(0.02 * pressure + 0.002 * minutes - product)
"""
COMMAND = [sys.executable, "-S", "-c", SIMULATOR]  # such as ["/path/to/simulator", "--quiet"]
BOUNDS = [(300, 500), (1, 10), (1, 60)]
TIMEOUT_SECONDS = 2


def cost(x):
    """Run the program once. NaN tells the search that this evaluation failed."""
    # With a list there is no shell, so nothing needs quoting. repr keeps every digit.
    command = [*COMMAND, *map(repr, x.tolist())]
    # Each copy gets its own folder, so that their files cannot collide.
    with tempfile.TemporaryDirectory() as folder:
        try:
            # The timeout kills the program, but not any processes that it has started.
            done = subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=TIMEOUT_SECONDS,
                check=True,
            )
            return float(done.stdout.split()[-1])
        except subprocess.TimeoutExpired:
            reason = f"no answer in {TIMEOUT_SECONDS} s"
        except subprocess.CalledProcessError as error:
            reason = f"status {error.returncode}, {error.stderr.decode(errors='replace').strip()}"
        except (IndexError, ValueError):
            reason = "its output does not end in a number"
    # Any other error, such as a program that is not there, is left to end the run.
    sys.stderr.write(f"Failed at {x.round(2).tolist()}: {reason}\n")
    return math.nan


if __name__ == "__main__":
    # Each evaluation is a process already, so threads are enough to wait for them.
    with ThreadPoolExecutor(4) as executor:
        result = meta_adapters.minimize(
            cost, BOUNDS, budget=80, seed=1, executor=executor, log="reactor.csv"
        )
    print(f"Lowest cost in {result.nfev} evaluations: {result.fun:.4f}")
    print("at {:.1f} K, {:.2f} bar and {:.1f} minutes".format(*result.x))
