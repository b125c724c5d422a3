"""What lies behind every page: who may come in, their workspace, uploads, jobs and the cache."""
