"""From a detector's boxes to moving and parked objects, with supervision.

The detector here only looks for strong colours in a drawn car park, which a camera slides past.
With Ultralytics, `detect` returns sv.Detections.from_ultralytics(model(frame[..., ::-1])[0]).
"""

import cv2
import numpy as np
import supervision as sv

from tsc_vision.workflows import segment_motion

rng = np.random.default_rng(0)
ground = cv2.GaussianBlur(rng.integers(40, 220, (240, 400), np.uint8), (0, 0), 1.2)


def car_park(time):
    scene = cv2.cvtColor(ground, cv2.COLOR_GRAY2RGB)
    for left, top in ((90, 40), (220, 40), (80 + 5 * time, 150)):
        scene[top : top + 36, left : left + 64] = ground[:36, :64, None] // 2 + (120, 0, 0)
    return scene[:, 2 * time : 2 * time + 320]


def detect(frame):
    is_red = (frame[..., 0].astype(int) - frame[..., 1] > 60).astype(np.uint8)
    boxes = cv2.connectedComponentsWithStats(is_red)[2][1:, :4]
    return sv.Detections(xyxy=sv.xywh_to_xyxy(boxes), class_id=np.zeros(len(boxes), int))


outcome = segment_motion([car_park(time) for time in range(20)], detections=detect)
rows = outcome.objects
moving = set(rows["label"][rows["moving"] == 1])
parked = set(rows["label"]) - moving
print(f"{len(moving)} moving, and {len(parked)} parked")
