name: tsc-vision-napari
display_name: TSC Vision
categories: [Segmentation, Annotation]
contributions:
  commands:
    - id: tsc-vision-napari.read
      title: Open tracks, a video or a result
      python_name: tsc_vision_napari.files:get_reader
    - id: tsc-vision-napari.write
      title: Save tracks with their motions
      python_name: tsc_vision_napari.files:write_tracks_layer
    - id: tsc-vision-napari.sample_faces
      title: Scratched faces
      python_name: tsc_vision_napari.samples:scratched_faces
    - id: tsc-vision-napari.sample_video
      title: Moving shapes
      python_name: tsc_vision_napari.samples:moving_shapes
    - id: tsc-vision-napari.group_faces
      title: Group faces
      python_name: tsc_vision_napari.widgets:FacesWidget
    - id: tsc-vision-napari.segment_motion
      title: Segment motion
      python_name: tsc_vision_napari.widgets:MotionWidget
  readers:
    - command: tsc-vision-napari.read
      accepts_directories: true
      # Not *.npy: napari refuses a pattern that two readers claim, and it reads those itself.
      filename_patterns:
        ["*.csv", "*.tsv", "*.txt", "*.dat", "*.mat", "*.h5", "*.npz", "*.json",
         "*.mp4", "*.avi", "*.mov", "*.mkv", "*.webm"]
  writers:
    - command: tsc-vision-napari.write
      display_name: Tracks with motions
      layer_types: [tracks]
      filename_extensions: [.csv]
  sample_data:
    - command: tsc-vision-napari.sample_faces
      key: faces
      display_name: Scratched faces (generated)
    - command: tsc-vision-napari.sample_video
      key: video
      display_name: Moving shapes (generated)
  widgets:
    - command: tsc-vision-napari.group_faces
      display_name: Group faces
    - command: tsc-vision-napari.segment_motion
      display_name: Segment motion
