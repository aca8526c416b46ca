"""Count the movers that cross a line, with supervision: python examples/count_crossings.py [VIDEO]

Without a file, a drawn street is used, in which a car crosses the middle in each direction.
"""

import sys

import supervision as sv

from tsc_vision.datasets.street import make_street
from tsc_vision.workflows import segment_motion

outcome = segment_motion(sys.argv[1] if len(sys.argv) > 1 else make_street(60, pan=0)[0])
height, width = next(outcome.label_images()).shape
line = sv.LineZone(sv.Point(width / 2, 0), sv.Point(width / 2, height), [sv.Position.CENTER])
for objects in outcome.frame_objects():  # from a camera: stream.push(frame).objects
    line.trigger(objects.to_supervision())
print(f"{line.in_count} crossed one way, and {line.out_count} the other")
