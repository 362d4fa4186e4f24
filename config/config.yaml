# yaml-language-server: $schema=../workflow/schemas/config.schema.json
title: Fish populations and their harvest
summary: >
  Five pieces of coursework on fish and fishing, each retold as a short paper, with its figures
  redrawn and its main claims checked against our own results. A sixth study assesses a
  simulated stock.
studies: [logistic-harvest, trout, chinook, coho, predator-prey, stock-assessment]
