"""The dotted names of the horseshoes."""

from ..bayes.methods import horseshoe, joint_horseshoe

mode, sampled = joint_horseshoe, horseshoe
