destination: _build/site

template:
  bootstrap: 5

reference:
  - title: Analyse a trial
    contents: [crt_trial, crt_analyse, clan, crtrest, crt_marginal, crt_glmm, crt_gee, crt_cox, crossed, crt_input, crt_support]
  - title: Work on a fit
    contents: [crt_fit, crt_check, crt_frame, crt_clusters, crt_describe, crt_subgroups, crt_permute, crt_tipping, crt_compare, crt_calibrate]
  - title: Report
    contents: [crt_plan, crt_report, crt_params, crt_flow, crt_baseline, crt_table, crt_methods_text, crt_label, crt_print, crt_plot, crt_export, crt_packages]
  - title: Plan and simulate
    contents: [crt_design, simulate.crt_design, crt_study, crt_power, crt_randomise, crt_interim]
  - title: Data
    contents: [malaria, matched_pairs, mkv_counts]

articles:
  - title: Manual
    navbar: ~
    contents: [crtkit, choosing, estimands, reporting, wedge, stata-sas, planning, mathematics, validation]
