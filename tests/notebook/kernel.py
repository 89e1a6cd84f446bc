"""Running cells in a real kernel."""

import os
import sys
from contextlib import asynccontextmanager
from pathlib import Path

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]


class ThisPython(AsyncKernelManager):
    """Whichever kernels the machine has registered, the tests' own interpreter runs the cells."""

    @property
    def kernel_spec(self):
        return KernelSpec(argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"])


def _surroundings(folder):
    environment = os.environ | {"IPYTHONDIR": str(folder), "PYTHONPATH": str(ROOT)}
    environment.pop("MPLBACKEND", None)
    return {"cwd": str(folder), "env": environment}


def execute(notebook, folder):
    """Returns the notebook with its outputs, as a reader would see them at the end. A cell that raises fails."""
    client = NotebookClient(notebook, timeout=60, kernel_manager_class=ThisPython)
    return client.execute(**_surroundings(folder))


def shown(cell, kind="text/html"):
    return "".join(output["data"].get(kind, "") for output in cell.get("outputs", ()) if "data" in output)


class Page:
    """Keeps displays as a browser does. nbclient would drop an update that comes after its cell has ended."""

    def __init__(self, client):
        self.displays = {}
        self._client, self._idle = client, set()

    def start(self, source):
        return self._client.execute(source)

    async def run(self, source):
        cell = self.start(source)
        await self._until(lambda: cell in self._idle)

    def html(self, number):
        return list(self.displays.values())[number]

    async def shows(self, number, text):
        await self._until(lambda: text in self.html(number))

    async def _until(self, done):
        while not done():
            message = await self._client.get_iopub_msg(timeout=60)
            kind, content = message["msg_type"], message["content"]
            assert kind not in ("error", "stream"), content
            if kind in ("display_data", "update_display_data"):
                id = content["transient"]["display_id"]
                assert (id in self.displays) == (kind == "update_display_data")
                self.displays[id] = content["data"]["text/html"]
            elif content.get("execution_state") == "idle":
                self._idle.add(message["parent_header"].get("msg_id"))


@asynccontextmanager
async def open_page(folder):
    manager = ThisPython()
    await manager.start_kernel(**_surroundings(folder))
    client = manager.client()
    client.start_channels()
    try:
        await client.wait_for_ready(60)
        yield Page(client)
    finally:
        client.stop_channels()
        await manager.shutdown_kernel(now=True)
