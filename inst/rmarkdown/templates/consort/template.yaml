name: Cluster trial report (CONSORT)
description: >
  Methods, flow, baseline table, outcomes, subgroups, sensitivity analyses and calibration for a
  cluster randomised trial of any design.
create_dir: false
