"""What each device would take, and how badly it needs it, worked out from its frames.

Urgency runs from 0, for one that can well wait, to 1, for one at the edge of comfort. A negative one is for power
that a device does not need but could store. A device wants no more than its mode and its other controllers let it
take. That shows only while this controller is not what holds it back, so it is remembered from then.
"""
