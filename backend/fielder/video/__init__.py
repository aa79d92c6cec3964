"""Annotated live video: WebRTC, MJPEG and snapshots."""
