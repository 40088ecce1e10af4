# Rewrites claims.json: Rscript make_claims.R, in this folder. It needs WRS2 and DescTools.
figures <- function(...) paste0("[", paste(sprintf("%.12g", c(...)), collapse = ", "), "]")
of_test <- function(test, estimate = test$estimate) figures(estimate, test$conf.int, test$p.value)
vc <- ToothGrowth$len[ToothGrowth$supp == "VC"]
oj <- ToothGrowth$len[ToothGrowth$supp == "OJ"]
first <- sleep$extra[sleep$group == 1]
second <- sleep$extra[sleep$group == 2]
yuen <- WRS2::yuen(len ~ relevel(supp, "VC"), ToothGrowth)
trimmed <- c(mean(ToothGrowth$len, trim = 0.2), WRS2::trimse(ToothGrowth$len), 60 - 2 * 12 - 1)
plants <- aov(weight ~ group, PlantGrowth)
found <- list(
  welch = of_test(t.test(vc, oj), mean(vc) - mean(oj)),
  student = of_test(t.test(vc, oj, var.equal = TRUE), mean(vc) - mean(oj)),
  yuen = of_test(yuen, yuen$diff),
  mean = of_test(t.test(ToothGrowth$len, mu = 17)),
  trimmed = figures(trimmed[1] + qt(c(0.5, 0.025, 0.975), trimmed[3]) * trimmed[2], 2 * pt((17 - trimmed[1]) / trimmed[2], trimmed[3])),
  paired = of_test(t.test(second, first, paired = TRUE)),
  pearson = of_test(cor.test(ToothGrowth$len, ToothGrowth$dose)),
  spearman = with(cor.test(ToothGrowth$len, ToothGrowth$dose, method = "spearman", exact = FALSE), figures(estimate, p.value)),
  anova = figures(DescTools::ScheffeTest(plants)$group["trt2-trt1", 1:3], anova(plants)$`Pr(>F)`[1]),
  interaction = figures(anova(lm(len ~ supp * factor(dose), ToothGrowth))$`Pr(>F)`[3]),
  any_effect = figures(anova(lm(len ~ factor(dose), ToothGrowth), lm(len ~ supp * factor(dose), ToothGrowth))$`Pr(>F)`[2]),
  averaged = {
    fit <- lm(len ~ supp * factor(dose), ToothGrowth, contrasts = list(`factor(dose)` = "contr.sum"))
    figures(coef(fit)[2], confint(fit)[2, ], coef(summary(fit))[2, 4])
  },
  tooth_len = figures(ToothGrowth$len),
  sleep_extra = figures(sleep$extra),
  plant_weight = figures(PlantGrowth$weight)
)
writeLines(c("{", paste0(' "', names(found), '": ', found, c(rep(",", length(found) - 1), "")), "}"), "claims.json")
