# Times the two peers on 400 patients and three looks, and prints seconds per trial for each.
suppressPackageStartupMessages({
  library(survival)
  library(riskRegression)
  library(rpact)
})
set.seed(1)
looks <- as.numeric(commandArgs(trailingOnly = TRUE))

one_trial <- function() {
  arm <- rep(0:1, each = 200)
  z <- rnorm(400)
  entry <- runif(400, 0, 2)
  rate <- ifelse(arm == 1, 0.6, -log(0.4)) * exp(0.69 * z)
  failure <- (rexp(400) / rate)^(1 / (1.5 - arm))
  for (at in looks) {
    available <- pmin(at - entry, 1.0001)
    seen <- data.frame(
      arm = factor(arm), z = z, time = pmin(failure, available), event = failure <= available
    )[entry <= at, ]
    fit <- coxph(Surv(time, event) ~ z + strata(arm), data = seen, x = TRUE, ties = "breslow")
    ate(fit, treatment = "arm", data = seen, times = 1, verbose = FALSE)
  }
}
invisible(one_trial())
cat("riskRegression", system.time(for (i in 1:20) one_trial())[["elapsed"]] / 20, "\n")

design <- getDesignGroupSequential(
  informationRates = c(0.5, 0.75, 1), typeOfDesign = "asKD", gammaA = 3, alpha = 0.025
)
log_rank <- function(trials) {
  getSimulationSurvival(
    design, lambda2 = -log(0.4), hazardRatio = 0.72, directionUpper = FALSE,
    accrualTime = c(0, 2), maxNumberOfSubjects = 400, plannedEvents = c(110, 165, 220),
    maxNumberOfIterations = trials, seed = 1
  )
}
invisible(log_rank(100))
cat("rpact", min(replicate(3, system.time(log_rank(10000))[["elapsed"]])) / 10000, "\n")
