# Prometheus alert rules for gateways and workers, scraped as the jobs named below.
groups:
  - name: hushvent
    rules:
      - alert: HushventDown
        expr: up{job=~"hushvent-(gateway|worker)"} == 0 or hushvent_healthy == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} is down, or is not making its steps" }
      - alert: HushventCannotHandBack
        expr: hushvent_unreleased_points > 0
        for: 10m
        labels: { severity: critical }
        annotations: { summary: "A setpoint is still held on a device that cannot be reached" }
      - alert: HushventCannotSaveRecord
        expr: hushvent_record_saved == 0
        labels: { severity: critical }
        annotations: { summary: "The release record cannot be saved, so no further point is taken" }
      - alert: HushventRecordsLost
        expr: hushvent_records_lost == 1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "The gateway cannot save its history, its faults or its overrides" }
      - alert: HushventAlarmsUndelivered
        expr: hushvent_alarms_undelivered == 1
        for: 1h
        labels: { severity: critical }
        annotations: { summary: "The webhook or the mail server is not accepting the gateway's alarms" }
      - alert: HushventStepsOverrun
        expr: increase(hushvent_overruns_total[1h]) > 2
        labels: { severity: warning }
        annotations: { summary: "Steps take longer than a step; a bus is too slow, or devices are dying" }
      - alert: HushventReplyFailedItsCheck
        expr: increase(hushvent_replies_total{outcome="failed_check"}[1h]) > 0
        labels: { severity: critical }
        annotations: { summary: "A worker is broken, or a reply was forged" }
      - alert: HushventZoneFaulted
        expr: hushvent_zone_faulted == 1
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "A fault keeps zone {{ $labels.zone }} from being controlled" }
      - alert: HushventHandlerFaulted
        expr: hushvent_handler_faulted == 1
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "A point of air handler {{ $labels.handler }} cannot be read or written" }
      - alert: HushventPlanFailing
        expr: hushvent_plan_failing == 1
        for: 3h
        labels: { severity: warning }
        annotations: { summary: "The day-ahead plan cannot be renewed, and will give way to the plain schedule" }
      - alert: HushventEquipmentFault
        expr: hushvent_fault == 1
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.equipment }} has the fault {{ $labels.kind }}; see `hushvent faults`" }
      - alert: HushventZonesUncomfortable
        expr: hushvent_zones_uncomfortable_yesterday > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $value }} zones were long outside their band yesterday; see the status page" }
      - alert: HushventZonesStuffy
        expr: hushvent_zones_stuffy_yesterday > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $value }} zones were long above the CO2 limit yesterday; see the status page" }
      - alert: HushventReloadRefused
        expr: hushvent_reload_refused == 1
        labels: { severity: warning }
        annotations: { summary: "The last reload was refused, and a restart would fail; run `hushvent check`" }
      - alert: HushventClockWrong
        expr: hushvent_clock_wrong == 1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "The clock is behind what has been learnt, so the building is on the existing controls" }
      - alert: HushventForecastStale
        expr: hushvent_forecast_stale == 1
        for: 6h
        labels: { severity: info }
        annotations: { summary: "There is no fresh forecast, so the plan goes by yesterday's weather" }
      - alert: HushventTrialLosesItsDay
        expr: hushvent_meter_bad == 1 and hushvent_trial_running == 1
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "The meter cannot be read, and a day with over an hour of that does not count" }
      - alert: HushventCloudSilent
        expr: hushvent_cloud_answering == 0
        for: 20m
        labels: { severity: warning }
        annotations: { summary: "The cloud gives no plans" }
      - alert: HushventWorkerDropsRequests
        expr: rate(hushvent_worker_requests_total{outcome="expired"}[10m]) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "Requests expire before they are served; add a worker or cache" }
      - alert: HushventSiteSilent
        expr: hushvent_fleet_site_silent == 1
        labels: { severity: critical }
        annotations: { summary: "The fleet console has not heard {{ $labels.site }} for three steps" }
      - alert: HushventConsoleLostBroker
        expr: hushvent_fleet_broker_connected == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "The fleet console cannot reach the broker, so no site can be heard" }
