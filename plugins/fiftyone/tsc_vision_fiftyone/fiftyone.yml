name: "@tsc-vision/grouping"
version: 0.10.0
type: plugin
description: Group pictures by kind and faces by person, and segment motion
license: MIT
fiftyone:
  version: ">=1.22"
operators:
  - group_images
  - audit_images
  - group_faces
  - segment_motion
