# Every supervisory parameter, with the paragraph that sets it. CRE and MAR are chapters of the Basel Framework.
# CRR is Regulation (EU) 575/2013. Times are in years, unless a name says days, which are business days.

basel:
  # SA-CCR
  alpha: {value: 1.4, paragraph: CRE52.1}
  multiplier_floor: {value: 0.05, paragraph: CRE52.23}
  duration_rate: {value: 0.05, paragraph: CRE52.34}
  shortest_days: {value: 10, paragraph: CRE52.34 and CRE52.48}
  days_per_year: {value: 250, paragraph: CRE52.49}
  rate_factor: {value: 0.005, paragraph: CRE52.72}
  fx_factor: {value: 0.04, paragraph: CRE52.72}
  basis_share: {value: 0.5, paragraph: CRE52.46}
  rate_volatility: {value: 0.5, paragraph: CRE52.72}
  fx_volatility: {value: 0.15, paragraph: CRE52.72}
  shift_by_option: {value: false, paragraph: CRE52.40 FAQ2}
  # Basel gives no figure, so the EU's also serves for a currency whose shift the run file does not state.
  lowest_shifted_rate: {value: 0.001, paragraph: Delegated Regulation (EU) 2021/931 article 5}
  bucket_edges: {value: [1, 5], paragraph: CRE52.57}
  first_bucket_has_edge: {value: false, paragraph: CRE52.57}
  bucket_correlations:
    paragraph: CRE52.57
    value: [[1.0, 0.7, 0.3], [0.7, 1.0, 0.7], [0.3, 0.7, 1.0]]
  margined_scale: {value: 1.5, paragraph: CRE52.52}
  margin_period_days: {value: 10, paragraph: "CRE52.50, CRE53.24 and MAR50.32"}
  large_set_trades: {value: 5000, paragraph: CRE52.51}
  large_set_days: {value: 20, paragraph: CRE52.51}
  least_margin_period_days: {value: 5, paragraph: CRE54.12}

  # The internal model method
  internal_model_alpha: {value: 1.4, paragraph: CRE53.11 to CRE53.16}

  # BA-CVA
  assets_per_capital: {value: 12.5, paragraph: MAR50.1}
  discount_scalar: {value: 0.65, paragraph: MAR50.14}
  systematic_correlation: {value: 0.5, paragraph: MAR50.14}
  discount_rate: {value: 0.05, paragraph: MAR50.15}
  shortest_effective_maturity: {value: 1, paragraph: CRE32.46}
  unhedged_share: {value: 0.25, paragraph: MAR50.20}
  index_share: {value: 0.7, paragraph: MAR50.24}
  hedge_correlations: {value: {direct: 1.0, related: 0.8, sector_and_region: 0.5}, paragraph: MAR50.26}
  credit_weights:  # of investment grade, and of high yield and unrated names
    paragraph: MAR50.16 and MAR50.65
    value:
      sovereign: [0.005, 0.02]
      local_government: [0.01, 0.04]
      financial: [0.05, 0.12]
      industrial: [0.03, 0.07]
      consumer: [0.03, 0.085]
      technology: [0.02, 0.055]
      health_utilities: [0.015, 0.05]
      other: [0.05, 0.12]
      index: [0.015, 0.05]  # in SA-CVA alone

  # SA-CVA
  sa_cva_multiplier: {value: 1.0, paragraph: MAR50.41}
  hedging_disallowance: {value: 0.01, paragraph: MAR50.53}
  absolute_bump: {value: 0.0001, paragraph: "MAR50.56, MAR50.57 and MAR50.65"}
  relative_bump: {value: 0.01, paragraph: "MAR50.58, MAR50.61 and MAR50.62"}
  currencies_by_tenor: {value: [USD, EUR, GBP, AUD, CAD, SEK, JPY], paragraph: MAR50.56}
  rate_tenors: {value: [1, 2, 5, 10, 30], paragraph: MAR50.56}
  rate_weights: {value: [0.0111, 0.0093, 0.0074, 0.0074, 0.0074], paragraph: MAR50.56}
  rate_correlations:
    paragraph: MAR50.56
    value:
      - [1.00, 0.91, 0.72, 0.55, 0.31]
      - [0.91, 1.00, 0.87, 0.72, 0.45]
      - [0.72, 0.87, 1.00, 0.91, 0.68]
      - [0.55, 0.72, 0.91, 1.00, 0.83]
      - [0.31, 0.45, 0.68, 0.83, 1.00]
  parallel_rate_weight: {value: 0.0158, paragraph: MAR50.57}
  rate_bucket_correlation: {value: 0.5, paragraph: MAR50.55}
  vega_weight: {value: 1.0, paragraph: MAR50.58 and MAR50.62}
  fx_weight: {value: 0.11, paragraph: MAR50.61}
  fx_weights_against_euro: {value: {}, paragraph: MAR50.61}
  fx_bucket_correlation: {value: 0.6, paragraph: MAR50.60}
  spread_tenors: {value: [0.5, 1, 3, 5, 10], paragraph: MAR50.65}
  member_states_as_investment_grade: {value: false, paragraph: MAR50.65}
  spread_correlations:  # where the two differ; each is 1 where they agree
    paragraph: MAR50.65
    value: {tenor: 0.9, quality: 0.8, related_name: 0.9, name: 0.5, index: 0.8}
  spread_buckets:
    paragraph: MAR50.63
    value: {sovereign: 1, local_government: 1, financial: 2, industrial: 3, consumer: 4, technology: 5,
            health_utilities: 6, other: 7, index: 8}
  spread_bucket_correlations:
    paragraph: MAR50.64
    value:
      - [1.00, 0.10, 0.20, 0.25, 0.20, 0.15, 0.00, 0.45]
      - [0.10, 1.00, 0.05, 0.15, 0.20, 0.05, 0.00, 0.45]
      - [0.20, 0.05, 1.00, 0.20, 0.25, 0.05, 0.00, 0.45]
      - [0.25, 0.15, 0.20, 1.00, 0.25, 0.05, 0.00, 0.45]
      - [0.20, 0.20, 0.25, 0.25, 1.00, 0.05, 0.00, 0.45]
      - [0.15, 0.05, 0.05, 0.05, 0.05, 1.00, 0.00, 0.45]
      - [0.00, 0.00, 0.00, 0.00, 0.00, 0.00, 1.00, 0.00]
      - [0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.00, 1.00]

eu:  # only what differs from the above
  shift_by_option: {value: true, paragraph: Delegated Regulation (EU) 2021/931 article 5}
  first_bucket_has_edge: {value: true, paragraph: CRR article 280a(3)}
  # The Danish krone is the one currency in ERM II, and its band of 2.25% is its weight.
  currencies_by_tenor: {value: [USD, EUR, GBP, AUD, CAD, SEK, JPY, DKK], paragraph: CRR article 383c(2)}
  fx_weights_against_euro: {value: {DKK: 0.0225}, paragraph: CRR article 383n(3)}
  member_states_as_investment_grade: {value: true, paragraph: CRR articles 383p and 383q}
