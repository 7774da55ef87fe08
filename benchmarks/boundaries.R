# Prints rpact's median seconds for six boundaries, then the boundaries. boundaries.py runs this.
suppressMessages(library(rpact))
six <- function() {
  getDesignGroupSequential(
    informationRates = (1:6) / 6, alpha = 0.05, sided = 2, typeOfDesign = "asKD", gammaA = 3
  )$criticalValues
}
bounds <- six()
seconds <- replicate(21, system.time(six(), gcFirst = FALSE)[["elapsed"]])
cat(sprintf("%.10g", c(median(seconds), bounds)), "\n")
