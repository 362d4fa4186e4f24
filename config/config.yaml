# yaml-language-server: $schema=../workflow/schemas/config.schema.json
title: Fish populations and their harvest
summary: >
  Five published case studies, with every figure redrawn and every stated number checked,
  and a stock assessment of simulated data.
studies: [logistic-harvest, trout, chinook, coho, predator-prey, stock-assessment]
