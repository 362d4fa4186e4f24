"""Drawing from a posterior by adaptive importance sampling, whatever the model."""
