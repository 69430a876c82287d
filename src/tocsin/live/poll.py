"""Ask every agent, and trust only what γ + 1 of them agree on."""

from __future__ import annotations

import asyncio
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tocsin.errors import require
from tocsin.live.folder import ROSTER, reading
from tocsin.protocol import Value

_MOST_BYTES = 16 << 20


@dataclass(frozen=True)
class Poll:
    """`decisions` holds what γ + 1 agents say and fewer deny; None where there is no such value.

    `answers` is what each agent said, `silent` names those that gave no usable answer.
    """

    decisions: dict[str, Value]
    answers: dict[str, dict[str, Value]]
    silent: list[str]


def poll(folder: str | Path, *, timeout: float = 2.0) -> Poll:
    """Ask the agents that were provisioned into `folder`, all at once, for `timeout` seconds."""
    require("live", "aiohttp")
    from concurrent.futures import ThreadPoolExecutor

    with reading(Path(folder, ROSTER)) as roster:
        agents = {name: (str(entry["url"]), str(entry["token"])) for name, entry in roster.items()}
        gamma = max(int(entry["gamma"]) for entry in roster.values())
        names = list(dict.fromkeys(n for entry in roster.values() for n in entry["decisions"]))
    with ThreadPoolExecutor(1) as thread:  # the caller may have an event loop of its own
        said = thread.submit(asyncio.run, _ask_all(list(agents.values()), timeout)).result()
    answers = {
        agent: {name: own[name] if isinstance(own.get(name), bool) else None for name in names}
        for agent, own in zip(agents, said, strict=True)
        if isinstance(own, dict)
    }
    decisions = {}
    for name in names:
        votes = [own[name] for own in answers.values()]
        trusted = [value for value in (False, True) if votes.count(value) > gamma]
        decisions[name] = trusted[0] if len(trusted) == 1 else None
    return Poll(decisions, answers, [agent for agent in agents if agent not in answers])


async def _ask_all(agents: list[tuple[str, str]], timeout: float) -> list[Any]:
    import aiohttp

    async def ask(url: str, token: str) -> Any:
        headers = {"Authorization": f"Bearer {token}"}
        try:
            async with asyncio.timeout(timeout):
                async with session.get(
                    f"{url}/api/status", headers=headers, allow_redirects=False
                ) as reply:
                    body = bytearray()
                    async for chunk in reply.content.iter_any():
                        body += chunk
                        if len(body) > _MOST_BYTES:
                            return None
            return json.loads(body)["decisions"]
        except (aiohttp.ClientError, OSError, LookupError, TypeError, ValueError, RecursionError):
            return None  # a faulty agent may answer anything

    connector = aiohttp.TCPConnector(limit=0)
    async with aiohttp.ClientSession(connector=connector, auto_decompress=False) as session:
        return await asyncio.gather(*(ask(*agent) for agent in agents))
