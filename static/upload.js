// Uploads with progress.
