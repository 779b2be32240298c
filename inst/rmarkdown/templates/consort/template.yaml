name: Cluster trial report (CONSORT)
description: >
  Declares a cluster randomised trial and its analysis plan, and reports them, blind or not.
create_dir: false
