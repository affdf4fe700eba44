"""Workers on the nodes of the controller's own job, for sites where jobs may not submit jobs."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from amimc.execution.clusters.batch.ledger import GRACE_SECONDS, watched_run
from amimc.execution.clusters.batch.scripts import write_worker_script
from amimc.execution.clusters.batch.systems import SYSTEMS
from amimc.execution.clusters.hub import controller_address, open_hub
from amimc.execution.clusters.local import FixedCluster, LauncherProcess
from amimc.execution.clusters.profile import Profile
from amimc.execution.dashboard import LOOPBACK, CampaignPage


@contextmanager
def allocation_cluster(
    profile: Profile, memory: list[int], page: CampaignPage, folder: Path
) -> Iterator[FixedCluster]:
    """Start a worker for each entry of `memory` on every node of the current job."""
    host, spread = LOOPBACK, []
    if profile.nodes > 1 or profile.scheduler_interface:
        host = controller_address(profile.scheduler_interface)
    if profile.nodes > 1:
        spread = SYSTEMS[profile.scheduler].on_each_node(profile.nodes, profile.cores or 1)
    with watched_run(folder) as run, ExitStack() as after_hub:
        command = [*spread, str(write_worker_script(profile, page.name, run))]
        with open_hub(run, memory, page, host, profile.dashboard_port) as hub:
            launcher = LauncherProcess(command, {})
            # Launchers end with the hub, whereas a signal makes srun report its tasks as killed.
            after_hub.callback(launcher.stop, GRACE_SECONDS)
            launcher.release()
            yield FixedCluster(hub, launcher)
