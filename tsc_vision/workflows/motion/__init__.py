"""`tsc-vision motion`: a video, given tracks, or two views."""
