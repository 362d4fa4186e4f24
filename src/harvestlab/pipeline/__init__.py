"""From a project folder to jobs: loading, planning, running and archiving."""
