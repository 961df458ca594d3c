# tomoreg run --profile workflow/profiles/generic
# For PBS, SGE or LSF. scheduler.py holds the commands; add your site's queue or project there.
executor: cluster-generic
cluster-generic-submit-cmd: submit
cluster-generic-status-cmd: status
cluster-generic-cancel-cmd: cancel
jobs: 100 # in the queue at once
local-cores: 2 # for the jobs that are too brief to submit
retries: 2 # attempt n asks for n times the memory and n² times the time
keep-going: true
latency-wait: 60
scheduler: greedy
show-failed-logs: true
seconds-between-status-checks: 10
