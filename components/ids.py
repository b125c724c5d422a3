"""Ids of the components that stay on every page. The scripts in assets/ use them too."""

from enum import StrEnum


class Shell(StrEnum):
    LOCATION = "location"
    PAGE = "page"
    NAVIGATION = "navigation"
    VIEW = "view"  # on the pages that have several
    NOTICE = "notice"
    NOTICES = "notices"
    UNSAVED = "unsaved"
    REFRESH = "refresh"
    RECONNECTED = "reconnected"
    UPLOADED = "uploaded"
    UPLOAD_STATUS = "upload-status"
    QUESTION = "question"
    JOBS = "jobs"
    JOB_FOLLOWED = "job-followed"
    JOB_STARTED = "job-started"
    JOB_TIMER = "job-timer"
    JOB_STATUS = "job-status"
    JOB_STEP = "job-step"
    JOB_PROGRESS = "job-progress"
    JOB_CANCEL = "job-cancel"
