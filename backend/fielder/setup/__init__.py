"""The Setup page's side of the server: teaching a running cell about itself."""
