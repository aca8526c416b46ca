"""The user's own detections: MOTChallenge text, COCO JSON and YOLO folders. Start at files.py."""
