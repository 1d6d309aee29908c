# CVA as a function of volatility:
# cva stress configs/sovereigns.yaml configs/scenarios/volatility.yaml --out out
scenarios:
  - {name: volatility x 0.25, volatility: {scale: 0.25}}
  - {name: volatility x 0.5, volatility: {scale: 0.5}}
  - {name: volatility x 0.75, volatility: {scale: 0.75}}
  - {name: volatility x 1, volatility: {scale: 1}}
  - {name: volatility x 1.25, volatility: {scale: 1.25}}
  - {name: volatility x 1.5, volatility: {scale: 1.5}}
  - {name: volatility x 2, volatility: {scale: 2}}
  - {name: volatility x 3, volatility: {scale: 3}}
