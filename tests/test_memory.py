import math
import resource

import pytest

from emrom_fenicsx.memory import free_on_node, free_to_process

MACHINE = {"proc/meminfo": "MemTotal: 9000000 kB\nMemFree: 1 kB\nMemAvailable: 8000000 kB\n"}
VERSION_2 = {
    "proc/self/cgroup": "0::/job/step\n",
    "sys/fs/cgroup/job/step/memory.max": "max\n",
    "sys/fs/cgroup/job/memory.max": "3000\n",
    "sys/fs/cgroup/job/memory.stat": "inactive_anon 5\nanon 1000\nfile 1900\n",
}
VERSION_1 = {
    "proc/self/cgroup": "5:cpu,cpuacct:/\n4:memory:/job\n",
    "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "5000\n",
    "sys/fs/cgroup/memory/job/memory.stat": "total_rss_huge 0\ntotal_rss 1000\n",
}


@pytest.mark.parametrize(
    ("files", "free"),
    [({}, math.inf), (MACHINE, 8192000000), (MACHINE | VERSION_2, 2000), (MACHINE | VERSION_1, 4000)],
)
def test_the_tightest_of_the_machine_and_its_control_groups_counts(tmp_path, files, free):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert free_on_node(tmp_path) == free


@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_limit_on_the_process_counts_less_what_is_in_use(kind):
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (10**12, before[1]))
    try:
        assert 0.9e12 < free_to_process() < 1e12 - 1e6
    finally:
        resource.setrlimit(kind, before)
