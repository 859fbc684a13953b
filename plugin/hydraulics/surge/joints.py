"""Balances the pipes with the devices at a node, or with a device between two nodes, for one time step."""

from __future__ import annotations

from collections.abc import Sequence

from .devices import Device, root_between

_TOLERANCE = 1e-9
"""In metres of head."""


class Cluster(Device):
    """Several devices at one node. Mostly only one is at work, and then its own formula gives the answer."""

    def __init__(self, devices: Sequence[Device]) -> None:
        self._lead, *self._others = devices
        self._flows = [0.0] * len(devices)
        self.wakes_below = max(device.wakes_below for device in devices)
        *sleepers, self._first = sorted(devices, key=lambda device: device.wakes_below)
        self._sleepers, self._others_wake = sleepers, sleepers[-1].wakes_below
        self._others_active = self._is_alone = False

    def flow(self, head: float, impedance: float, time: float) -> float:
        if not self._others_active:
            flow = self._first.flow(head, impedance, time)
            if head - impedance * flow >= self._others_wake:
                self._is_alone = True
                return flow
        self._is_alone = False
        left = self._unmet(0.0, head, impedance, time)
        if abs(left) * impedance > max(abs(self._flows[0]) * impedance, _TOLERANCE):
            left = self._better_led(left, head, impedance, time)
        if abs(left) * impedance > _TOLERANCE:
            root_between(
                lambda taken: self._unmet(taken, head, impedance, time), 0.0, left, _TOLERANCE / impedance
            )
        return sum(self._flows)

    def _better_led(self, left: float, head: float, impedance: float, time: float) -> float:
        """Let the busiest of the others lead if less is then unmet, as when a tank fixes the head."""
        before = self._lead, self._others, self._flows
        others = [*self._others, self._lead]
        self._lead = others.pop(self._flows[1:].index(max(self._flows[1:], key=abs)))
        self._others = others
        if abs(unmet := self._unmet(0.0, head, impedance, time)) < abs(left):
            return unmet
        self._lead, self._others, self._flows = before
        return left

    def _unmet(self, taken: float, head: float, impedance: float, time: float) -> float:
        """Suppose that all but the leading device take this much; return how much more they then would."""
        head -= impedance * taken
        lead = self._lead.flow(head, impedance, time)
        head -= impedance * lead
        others = [device.flow(head, 0.0, time) for device in self._others]
        self._flows = [lead, *others]
        return sum(others) - taken

    def accept(self, head: float, flow: float, time: float) -> None:
        if self._is_alone:
            self._first.accept(head, flow, time)
        else:
            for device, own in zip([self._lead, *self._others], self._flows):
                device.accept(head, own, time)
            self._others_active = any(device.is_active for device in self._sleepers)
        self.is_active = self._others_active or self._first.is_active


class Joint:
    """A node with its devices. `free` is always the head that the pipes alone would give it."""

    def __init__(self, devices: Sequence[Device], impedance: float, vapour: float, step: float) -> None:
        self.device = Cluster(devices) if len(devices) > 1 else devices[0] if devices else Device()
        self.impedance, self.vapour, self.step = impedance, vapour, step

    def head(self, free: float, time: float) -> float:
        return free - self.impedance * self.device.flow(free, self.impedance, time)

    def settle(self, free: float, count: int) -> float:
        """Take step `count`, and return the head. By as much as that is below vapour, a cavity grows."""
        device, time = self.device, count * self.step
        flow = device.flow(free, self.impedance, time)
        head = free - self.impedance * flow
        if head >= self.vapour:
            device.accept(head, flow, time)
            return head
        flow = device.flow(self.vapour, 0.0, time)
        device.accept(self.vapour, flow, time)
        return free - self.impedance * flow


class Link:
    """A pump or valve between two nodes, each of which may have devices of its own."""

    def __init__(self, above: Joint, device: Device, below: Joint, flow: float) -> None:
        self._above, self._device, self._below, self._flow = above, device, below, flow
        self._impedance = above.impedance + below.impedance
        self._is_bare = type(above.device) is type(below.device) is Device

    def settle(self, free_above: float, free_below: float, count: int) -> tuple[float, float]:
        above, below, time = self._above, self._below, count * self._above.step
        if self._is_bare:
            flow = self._device.flow(free_above - free_below, self._impedance, time)
            heads = free_above - above.impedance * flow, free_below + below.impedance * flow
            if below.vapour <= heads[1] <= self._device.ceiling:
                self._device.accept_between(*heads, flow, time)
                return heads

        def unmet(flow: float) -> float:
            # A cavity on the inlet side is left to starve the device, as vapour would.
            inlet = above.head(free_above - above.impedance * flow, time)
            outlet = max(below.head(free_below + below.impedance * flow, time), below.vapour)
            passed = self._device.flow(inlet - outlet + self._impedance * flow, self._impedance, time)
            return min(passed, max(flow + (self._device.ceiling - outlet) / below.impedance, 0.0)) - flow

        left = unmet(self._flow)
        if abs(left) * self._impedance > _TOLERANCE:
            self._flow = root_between(unmet, self._flow, left, _TOLERANCE / self._impedance)
        heads = (
            above.settle(free_above - above.impedance * self._flow, count),
            below.settle(free_below + below.impedance * self._flow, count),
        )
        self._device.accept_between(*heads, self._flow, time)
        return heads
