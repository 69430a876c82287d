"""Method `relay`: every agent that can be served is, and observers outvote their own sensors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tocsin.kernels import on_all_cores
from tocsin.model import Route, Site
from tocsin.model.needs import recipients
from tocsin.progress import track
from tocsin.synthesis.growth import LEANEST, NAMED, SOONEST
from tocsin.synthesis.jury import Jury
from tocsin.synthesis.link_sharing import Draft, choose_sources
from tocsin.synthesis.pruning import pruned
from tocsin.synthesis.route_builder import GrowthContext, RouteBuilder

#: Links times inputs, above which sharing links would take longer than all the rest.
_WORTH_SHARING = 1_000_000
#: For more agents than this, a fan to each is not tried.
_MOST_FANS = 200


def relay_routes(
    site: Site, inputs: Sequence[str], prefer: str = "rounds", share_links: bool = True
) -> dict[str, Route]:
    """The route of each input. Without `share_links`, each is planned as if it were alone."""
    links, mode = site.links, LEANEST if prefer == "messages" else SOONEST
    size = len(inputs) * (len(links) + links.size)
    tidy = mode == LEANEST or size <= _WORTH_SHARING
    context = GrowthContext(links, 4 * size, tidy)
    drafted = on_all_cores(lambda name: _draft(site, name, context, mode), inputs, 4 * size)
    drafts = list(track(drafted, "Routing inputs", len(inputs)))
    if tidy:
        choose_sources(links, drafts, share_links)
    routes = {name: draft.route() for name, draft in zip(inputs, drafts, strict=True)}
    return {name: _where_needed(site, name, context, route) for name, route in routes.items()}


def _draft(
    site: Site, name: str, context: GrowthContext, mode: int, named: Sequence[int] = ()
) -> Draft:
    """An observer decides from its vote, but offers its raw reading."""
    if site.inputs[name].need:
        return Jury(site, name, context).draft(mode, named)
    gamma, observers = site.gamma_of(name), site.observers(name).tolist()
    builder = RouteBuilder(context, r := 2 * gamma + 1)
    for observer in observers:
        builder.depth[observer], builder.offered[observer] = 1, builder.add(observer, [])
    confirmed = [o for o in observers if gamma and (mode != NAMED or o in named)]
    builder.grow(mode if len(observers) >= r else NAMED, named, confirmed)
    if len(observers) < r:
        left_out = np.flatnonzero(builder.depth == 0).tolist()
        return builder.draft(dict.fromkeys(left_out, tuple(observers)), {})
    return builder.draft({} if mode == NAMED else builder.cuts(), {})


def _where_needed(site: Site, name: str, context: GrowthContext, whole: Route) -> Route:
    """The part of the whole route that is needed or, if leaner, a fan to each who needs it."""
    if (needers := recipients(site, name)) is None:
        return whole
    part, served = pruned(whole, needers), needers[whole.estimate[needers] >= 0]
    if len(served) > _MOST_FANS:
        return part
    nearest_first = served[np.argsort(whole.depth[whole.estimate[served]], kind="stable")].tolist()
    fans = pruned(_draft(site, name, context, NAMED, nearest_first).route(), needers)
    as_good = len(fans.unreached) == len(part.unreached) and fans.messages < part.messages
    return replace(fans, cuts=part.cuts) if as_good else part
