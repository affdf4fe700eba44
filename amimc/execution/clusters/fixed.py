"""Workers that are the controller's own children: on this machine, or on its job's nodes."""

import shlex
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from amimc.core.errors import AmimcError
from amimc.estimator.results import Progress
from amimc.execution.clusters.jobs.run_folder import GRACE_SECONDS, watched_run
from amimc.execution.clusters.jobs.scripts import write_worker_script
from amimc.execution.clusters.launch import Launch, local_launch
from amimc.execution.clusters.own import OwnCluster, controller_address
from amimc.execution.clusters.profile import Profile
from amimc.execution.dashboard import LOOPBACK, CampaignPage

RESTARTS = 10


class FixedCluster(OwnCluster):
    """A fixed number of workers, from one command."""

    def __init__(self, memory: list[int], launch: Launch) -> None:
        super().__init__(memory)
        self._launch, self._restarts = launch, 0

    @property
    def threads(self) -> int:
        # This machine's workers are counted before they join, since they are sure to come.
        return max(super().threads, len(self.memory) - len(self._avoided))

    def update(self, progress: Progress) -> None:
        """Also start the command again if it was killed."""
        super().update(progress)
        if (status := self._launch.status) is None:
            return
        killed = not 0 <= status <= 128
        if not killed or self._restarts == RESTARTS:
            raise AmimcError(
                f"the workers ended with status {status}, for the reason printed above. "
                f"Their command was: {shlex.join(self._launch.command)}"
            )
        self._restarts += 1
        self._launch.start()


@contextmanager
def local_cluster(
    profile: Profile, memory: list[int], page: CampaignPage, launch: Launch | None = None
) -> Iterator[FixedCluster]:
    """Start a worker on this machine for each entry of `memory`, by `launch` if that is given."""
    with ExitStack() as stack:
        launch = launch or stack.enter_context(local_launch(profile.scratch, profile.environment))
        cluster = FixedCluster(memory, launch)
        stack.enter_context(cluster.listening(launch.folder, LOOPBACK, page, profile))
        stack.callback(launch.stop)
        launch.release()
        yield cluster


@contextmanager
def allocation_cluster(
    profile: Profile, memory: list[int], page: CampaignPage, folder: Path
) -> Iterator[FixedCluster]:
    """Start a worker for each entry of `memory` on every node of the current job."""
    host, spread = LOOPBACK, []
    if profile.nodes > 1 or profile.scheduler_interface:
        host = controller_address(profile.scheduler_interface)
    if profile.nodes > 1:
        spread = profile.commands.on_each_node(profile.nodes, profile.cores or 1)
    with watched_run(folder) as run, ExitStack() as afterwards:
        script = write_worker_script(profile, page.name, run)
        launch = Launch(run, [*spread, str(script)], {})
        cluster = FixedCluster(memory, launch)
        with cluster.listening(run, host, page, profile):
            launch.start()
            # Launchers end with their connection, whereas a signal makes srun report a kill.
            afterwards.callback(launch.stop, GRACE_SECONDS)
            yield cluster
